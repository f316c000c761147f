#!/usr/bin/env node
require("../dist/scripts/fabricx.js");
