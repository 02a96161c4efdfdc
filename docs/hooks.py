"""For MkDocs: the page of the commands, made from their own help."""

import typer
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

from rsmh.cli.main import app


def on_files(files: Files, config: MkDocsConfig) -> Files:
    page = ["# Commands", "What `rsmh COMMAND --help` prints."]
    root = typer.main.get_command(app)
    parent = root.context_class(root, info_name="rsmh", terminal_width=96)
    for name, command in root.commands.items():
        text = command.context_class(command, parent, name).get_help()
        page += [f"## rsmh {name}", f"```text\n{text}\n```"]
    files.append(File.generated(config, "commands.md", content="\n\n".join(page)))
    return files
