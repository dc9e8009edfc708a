package io.waybill.ops.cli;

import java.util.List;
import picocli.AutoComplete;
import picocli.CommandLine.Command;

@Command(
        description = "Print a script that completes commands in bash and zsh.",
        footer = {Main.EXAMPLE, "  waybill completion > ~/.local/share/bash-completion/completions/waybill"})
final class CompletionCommand implements Runnable {
    private final Session session;

    CompletionCommand(Session session) {
        this.session = session;
    }

    @Override
    public void run() {
        session.console.out().print(AutoComplete.bash("waybill", Main.commandLine(session, List.of())));
    }
}
