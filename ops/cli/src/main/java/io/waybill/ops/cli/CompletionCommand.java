package io.waybill.ops.cli;

import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.HelpText;
import java.util.function.Supplier;
import picocli.AutoComplete;
import picocli.CommandLine;
import picocli.CommandLine.Command;

/** {@code waybill completion} prints the completion script for bash and zsh. */
@Command(
        description = "Print a script that completes commands in bash and zsh.",
        footer = {HelpText.EXAMPLE, "  waybill completion > ~/.local/share/bash-completion/completions/waybill"})
final class CompletionCommand implements Runnable {
    private final CliSession session;
    private final Supplier<CommandLine> allCommands;

    CompletionCommand(CliSession session, Supplier<CommandLine> allCommands) {
        this.allCommands = allCommands;
        this.session = session;
    }

    @Override
    public void run() {
        session.console.out().print(AutoComplete.bash("waybill", allCommands.get()));
    }
}
