const { execFile } = require("node:child_process");
const { window, workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const command = workspace.getConfiguration("rulebook").get("path");
  // The client's own message would not say what is wrong.
  execFile(command, ["--version"], (error) => {
    if (error) {
      window.showErrorMessage(`Cannot run "${command}". Give its full path in the setting rulebook.path, and reload.`);
      return;
    }
    const options = { documentSelector: [{ language: "rules" }] };
    client = new LanguageClient("rulebook", "Rulebook", { command, args: ["lsp"] }, options);
    client.start();
  });
};

exports.deactivate = () => (client?.isRunning() ? client.stop() : undefined);
