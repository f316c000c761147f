import { program } from "./program.js";

export = program();
