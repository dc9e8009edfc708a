package io.waybill.eventlog.base;

import java.io.IOException;
import java.net.InetAddress;
import java.nio.file.Files;
import java.nio.file.Path;

/** Names the user and the machine that run this process. */
public final class ProcessIdentity {
    private ProcessIdentity() {}

    public static String ofThisProcess() {
        return System.getProperty("user.name") + "@" + host();
    }

    /** Asks the kernel first, because the JDK's lookup waits for a name server. */
    public static String host() {
        try {
            Path kernel = Path.of("/proc/sys/kernel/hostname");
            return Files.isReadable(kernel)
                    ? Files.readAllLines(kernel).get(0)
                    : InetAddress.getLocalHost().getHostName();
        } catch (IOException unknown) {
            return "localhost";
        }
    }
}
