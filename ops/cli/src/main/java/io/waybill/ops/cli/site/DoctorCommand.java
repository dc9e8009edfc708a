package io.waybill.ops.cli.site;

import io.waybill.client.Fields;
import io.waybill.eventlog.host.Warning;
import io.waybill.ops.cli.session.CliOutput;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import picocli.CommandLine.Command;

/** {@code waybill doctor} prints the outcome of each health check, with a remedy for each finding. */
@Command(
        description =
                "Check the disk, clock, ports, FUSE, limits, links and stuck work. Exits 1, with a remedy for each finding.",
        footer = {HelpText.EXAMPLE, "  waybill doctor --server http://127.0.0.1:7420"})
public final class DoctorCommand implements Callable<Integer> {
    private static final List<String> CHECKS = List.of("disk", "clock", "ports", "fuse", "limits", "links", "work");

    private final CliSession session;

    public DoctorCommand(CliSession session) {
        this.session = session;
    }

    @Override
    public Integer call() {
        DoctorChecks checks = new DoctorChecks(session.api(Duration.ZERO), session.console.environment());
        List<Warning> findings = checks.run();
        for (String check : Stream.concat(CHECKS.stream(), findings.stream().map(Warning::check))
                .distinct()
                .toList()) {
            List<Warning> found = findings.stream()
                    .filter(finding -> finding.check().equals(check))
                    .toList();
            found.forEach(this::print);
            if (found.isEmpty()) {
                Optional<String> skipped = checks.whySkipped(check);
                session.output()
                        .result(
                                skipped.map(why -> Fields.of("check", check, "status", "skipped", "cause", why))
                                        .orElse(Fields.of("check", check, "status", "ok")),
                                () -> "%-8s%s"
                                        .formatted(
                                                check,
                                                skipped.map(why -> "skipped: " + why)
                                                        .orElse("ok")));
            }
        }
        if (!findings.isEmpty()) {
            throw new CommandFailure(
                    ExitCode.REFUSED,
                    "NeedsAttention",
                    findings.stream().map(Warning::name).distinct().collect(Collectors.joining(", ")));
        }
        return 0;
    }

    private void print(Warning finding) {
        CliOutput output = session.output();
        output.result(
                Fields.of(
                        "check",
                        finding.check(),
                        "status",
                        "finding",
                        "name",
                        finding.name(),
                        "cause",
                        finding.cause(),
                        "remedy",
                        finding.remedy()),
                () -> "%-8s%s: %s".formatted(finding.check(), finding.name(), finding.cause()));
        if (!output.isJson()) {
            output.line("%-8sRemedy: %s".formatted("", finding.remedy()));
        }
    }
}
