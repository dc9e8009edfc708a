package io.waybill.ops.cli;

import io.waybill.ops.cli.session.Help;
import io.waybill.ops.cli.session.Session;
import java.util.function.Supplier;
import picocli.AutoComplete;
import picocli.CommandLine;
import picocli.CommandLine.Command;

@Command(
        description = "Print a script that completes commands in bash and zsh.",
        footer = {Help.EXAMPLE, "  waybill completion > ~/.local/share/bash-completion/completions/waybill"})
final class CompletionCommand implements Runnable {
    private final Session session;
    private final Supplier<CommandLine> allCommands;

    CompletionCommand(Session session, Supplier<CommandLine> allCommands) {
        this.allCommands = allCommands;
        this.session = session;
    }

    @Override
    public void run() {
        session.console.out().print(AutoComplete.bash("waybill", allCommands.get()));
    }
}
