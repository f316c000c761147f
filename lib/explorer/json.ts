const TOKEN = /"(?:[^"\\]|\\.)*"|\{\s*\}|\[\s*\]|[{}[\],:]|[^\s{}[\],:"]+/g;
/** Beyond this the indentation alone would fill the page. */
const MAX_DEPTH = 20;

function isObjectOrList(text: string): boolean {
  try {
    return /^\s*[{[]/.test(text) && typeof JSON.parse(text) === "object";
  } catch {
    return false;
  }
}

/** Only white space changes. Parsing and printing would round a large amount, and drop a name that is there twice. */
export function indentedJson(text: string): string | undefined {
  if (!isObjectOrList(text)) return undefined;
  let depth = 0;
  const newLine = () => `\n${"  ".repeat(Math.min(depth, MAX_DEPTH))}`;
  const parts = [...text.matchAll(TOKEN)].map(([token]) => {
    if (token === "{" || token === "[") {
      depth++;
      return token + newLine();
    }
    if (token === "}" || token === "]") {
      depth--;
      return newLine() + token;
    }
    return token === "," ? `,${newLine()}` : token === ":" ? ": " : token;
  });
  return parts.join("");
}
