import assert from "node:assert/strict";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { toolsFolder } from "../../dist/lib/os/folders.js";
import { findOnPath } from "../../dist/lib/os/programs/find.js";
import { shellWord } from "../../dist/lib/util/quoting.js";
import { serverEnvironment } from "./debian.mjs";
import { skipFor } from "./requirements.mjs";

const QUIET = [
  "--disable-gpu",
  "--disable-quic",
  "--no-proxy-server",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

/** A script that runs the program where the home's commands run, so that it finds the same loopback. */
function beside(home, program) {
  const path = join(home.root, "chromium");
  writeFileSync(path, `#!/bin/sh\nexec ${[...home.prefix, program].map(shellWord).join(" ")} "$@"\n`, { mode: 0o755 });
  return path;
}

export async function launchChromium(context, home) {
  const environment = serverEnvironment("chromium", ["chromium", "fonts-dejavu-core", "fontconfig-config"]);
  if (!environment) skipFor(context, "chromium");
  const unpacked = join(toolsFolder(), "debian-chromium/usr/lib/chromium/chromium");
  const libraries = (environment.LD_LIBRARY_PATH ?? "")
    .split(":")
    .flatMap((folder) => [folder, join(folder, "pulseaudio")]);
  const { chromium } = await import("playwright-core");
  return chromium.launch({
    executablePath: beside(home, findOnPath("chromium") ?? unpacked),
    args: QUIET,
    env: { ...process.env, LD_LIBRARY_PATH: libraries.filter(existsSync).join(":") },
  });
}

/** A browser's tab on an explorer. */
export class Tab {
  #requested = [];
  #complaints = [];

  static async open(browser, url) {
    const tab = new Tab();
    tab.url = url;
    tab.page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
    tab.page.setDefaultTimeout(60_000);
    tab.page.on("request", (each) => tab.#requested.push(each.url()));
    tab.page.on("pageerror", (error) => tab.#complaints.push(error.message));
    tab.page.on("console", (each) => /Content Security Policy/.test(each.text()) && tab.#complaints.push(each.text()));
    return tab;
  }

  text() {
    return this.page.locator("main").innerText();
  }

  async visit(path) {
    await this.page.goto(this.url + path);
    return this.text();
  }

  /** By keyboard alone. */
  async search(query) {
    await this.page.goto(this.url);
    await this.page.keyboard.press("/");
    await this.page.keyboard.insertText(query);
    await Promise.all([this.page.waitForURL((url) => url.pathname !== "/"), this.page.keyboard.press("Enter")]);
    return this.text();
  }

  async follow(name) {
    const before = this.page.url();
    const link = this.page.locator("main").getByRole("link", { name }).first();
    await Promise.all([this.page.waitForURL((url) => url.href !== before), link.press("Enter")]);
    return this.text();
  }

  /** The cells of the table that has this name. */
  rows(name) {
    const rows = this.page.getByRole("region", { name, exact: true }).locator("tbody tr");
    return rows.evaluateAll((all) => all.map((row) => [...row.cells].map((cell) => cell.innerText.trim())));
  }

  /** Saves a picture when FABRICX_SCREENSHOTS names a folder. */
  async photograph(name) {
    const folder = process.env.FABRICX_SCREENSHOTS;
    if (folder) await this.page.screenshot({ path: join(folder, `${name}.png`), fullPage: true });
  }

  /** Fails if a script went wrong, or anything was fetched from elsewhere. */
  async close() {
    await this.page.close();
    assert.deepEqual([this.#complaints, this.#requested.filter((url) => !url.startsWith(this.url))], [[], []]);
  }
}
