package io.waybill.ops.cli;

import java.util.Map;

/** A user's own command line. Data reaches it on stdin or in the environment, never as part of the line. */
final class Shell {
    /** The launcher changes the locale for the JVM alone, and leaves the user's here. */
    private static final String USER_LOCALE = "WAYBILL_USER_LC_ALL";

    private Shell() {}

    static ProcessBuilder command(String line, Map<String, String> variables) {
        ProcessBuilder builder =
                new ProcessBuilder("/bin/sh", "-c", line).redirectError(ProcessBuilder.Redirect.INHERIT);
        Map<String, String> environment = builder.environment();
        String locale = environment.remove(USER_LOCALE);
        if (locale != null) {
            environment.compute("LC_ALL", (variable, launchers) -> locale.isEmpty() ? null : locale);
        }
        environment.putAll(variables);
        return builder;
    }
}
