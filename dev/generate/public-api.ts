import { join, relative } from "node:path";
import type { Command } from "commander";
import ts from "typescript";
import { packageFolder } from "../../lib/os/folders.js";
import { expected } from "../../lib/util/errors.js";
import { program as fabricx } from "../../scripts/cli/program.js";

// One line for each thing that a program may rely on. An addition adds lines, and only a break takes one away.

const ENTRY_POINTS = {
  "pulumi-fabric-x": "dist/components/index.d.ts",
  client: "dist/lib/client/index.d.ts",
  testing: "dist/components/testing.d.ts",
};
const IN_FULL = ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;

const isOurs = ({ declarations = [] }: ts.Symbol) =>
  declarations.every((each) => !relative(packageFolder, each.getSourceFile().fileName).includes("node_modules"));

function linesOfType(checker: ts.TypeChecker, path: string, type: ts.Type, within: readonly ts.Type[] = []): string[] {
  if (type.isUnion())
    return type.types.flatMap((each) =>
      each.flags & ts.TypeFlags.Undefined ? [] : linesOfType(checker, path, each, within),
    );
  const own = `${path}: ${checker.typeToString(type, undefined, IN_FULL)}`;
  const element = checker.isArrayType(type) ? type.getNumberIndexType() : undefined;
  if (element) return linesOfType(checker, `${path}[]`, element, within);
  const [signature] = type.getCallSignatures();
  if (signature) return linesOfSignature(checker, path, signature);
  // A generic alias, such as that of the settings, would be printed with all that it holds.
  const symbol = type.aliasTypeArguments ? undefined : (type.aliasSymbol ?? type.getSymbol());
  const isNamed = within.length > 0 && symbol !== undefined && !symbol.name.startsWith("__");
  if (!(type.flags & ts.TypeFlags.Object) || isNamed || within.includes(type)) return [own];
  const fields = type.getProperties().filter((field) => isOurs(field) && !field.name.startsWith("#"));
  if (fields.length === 0) return [own];
  return fields.flatMap((field) => {
    const name = `${path}.${field.name}${field.flags & ts.SymbolFlags.Optional ? "?" : ""}`;
    return linesOfType(checker, name, checker.getTypeOfSymbol(field), [...within, type]);
  });
}

function linesOfSignature(checker: ts.TypeChecker, path: string, signature: ts.Signature): string[] {
  const text = (type: ts.Type) => checker.typeToString(type, undefined, IN_FULL).replace(/^{.*/, "object");
  const parameters = signature.parameters.flatMap((parameter, index) => {
    const type = checker.getTypeOfSymbol(parameter);
    return (type.isUnion() ? type.types : [type]).map((each) => `${path}(${index + 1}): ${text(each)}`);
  });
  return [...parameters, `${path}(): ${text(signature.getReturnType())}`];
}

function linesOfTypes(): string[] {
  const paths = Object.values(ENTRY_POINTS).map((path) => join(packageFolder, path));
  const program = ts.createProgram(paths, {
    strict: true,
    module: ts.ModuleKind.Node20,
    target: ts.ScriptTarget.ES2023,
    skipLibCheck: true,
    types: ["node"],
  });
  const checker = program.getTypeChecker();
  return Object.keys(ENTRY_POINTS).flatMap((entry, index) => {
    const module = expected(checker.getSymbolAtLocation(expected(program.getSourceFile(paths[index]!), entry)), entry);
    return checker.getExportsOfModule(module).flatMap((exported) => {
      const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
      const path = `${entry} ${exported.name}`;
      const value = symbol.flags & ts.SymbolFlags.Value ? checker.getTypeOfSymbol(symbol) : undefined;
      const signatures = [...(value?.getCallSignatures() ?? []), ...(value?.getConstructSignatures() ?? [])];
      // These repeat the arguments, each with its promise and its output.
      const hasOwnFields = symbol.flags & ts.SymbolFlags.Type && !exported.name.endsWith("Inputs");
      const declared = hasOwnFields ? linesOfType(checker, path, checker.getDeclaredTypeOfSymbol(symbol)) : [];
      return [path, ...signatures.flatMap((each) => linesOfSignature(checker, path, each)), ...declared];
    });
  });
}

function linesOfCommand(command: Command, parent = ""): string[] {
  const path = `${parent}${command.name()}`;
  return [
    [path, ...command.registeredArguments.flatMap((each) => (each.required ? ["ARGUMENT"] : []))].join(" "),
    ...command.options.flatMap(({ short, long, required }) =>
      [short, long].flatMap((flag) => (flag ? [`${path} ${flag}${required ? " VALUE" : ""}`] : [])),
    ),
    ...command.commands.flatMap((each) => linesOfCommand(each, `${path} `)),
  ];
}

export function publicApi(): string[] {
  return [...new Set([...linesOfTypes(), ...linesOfCommand(fabricx)])].sort();
}
