package io.waybill.ops.lab.peers;

import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Runs two Syncthings that know only each other, on loopback, with the shortest watcher delay and no outside contact. */
public final class SyncthingPeer implements AutoCloseable {
    private static final String SETTINGS = """
            <configuration version="36">
              <folder id="bench" path="files" fsWatcherEnabled="true" fsWatcherDelayS="1" rescanIntervalS="3600">
                <device id="%1$s"/><device id="%2$s"/>
              </folder>
              <device id="%1$s"><address>tcp://127.0.0.1:%3$d</address></device>
              <device id="%2$s"><address>tcp://127.0.0.1:%4$d</address></device>
              <gui enabled="false"/>
              <options>
                <listenAddress>tcp://127.0.0.1:%3$d</listenAddress>
                <globalAnnounceEnabled>false</globalAnnounceEnabled>
                <localAnnounceEnabled>false</localAnnounceEnabled>
                <relaysEnabled>false</relaysEnabled>
                <natEnabled>false</natEnabled>
                <stunKeepaliveStartS>0</stunKeepaliveStartS>
                <urAccepted>-1</urAccepted>
                <crashReportingEnabled>false</crashReportingEnabled>
                <autoUpgradeIntervalH>0</autoUpgradeIntervalH>
                <startBrowser>false</startBrowser>
                <setLowPriority>false</setLowPriority>
                <reconnectionIntervalS>5</reconnectionIntervalS>
              </options>
            </configuration>
            """;

    private final List<Path> homes = new ArrayList<>();
    private final List<PeerServer> servers = new ArrayList<>();

    public SyncthingPeer(NodePlayground playground) throws IOException {
        List<String> ids = new ArrayList<>();
        List<Integer> ports = List.of(NodeProcess.freePorts(), NodeProcess.freePorts());
        for (int side = 0; side < 2; side++) {
            Path home = playground.folder().resolve("syncthing" + side);
            homes.add(home);
            Files.createDirectories(folder(side).resolve(".stfolder"));
            CommandRun.peer("syncthing", "generate", "--home", home, "--no-default-folder", "--skip-port-probing");
            ids.add(CommandRun.peer("syncthing", "serve", "--home", home, "--device-id")
                    .output()
                    .strip());
        }
        for (int side = 0; side < 2; side++) {
            Path home = homes.get(side);
            Files.writeString(
                    home.resolve("config.xml"),
                    SETTINGS.formatted(ids.get(side), ids.get(1 - side), ports.get(side), ports.get(1 - side)));
            ProcessBuilder command = CommandRun.program(
                            "syncthing", "serve", "--home", home, "--no-browser", "--no-restart", "--no-upgrade")
                    .directory(home.toFile());
            // This turns off the monitor process, so that there is one process to end.
            command.environment().put("STMONITORED", "1");
            servers.add(new PeerServer(playground, home, ports.get(side), command));
        }
    }

    public Path folder(int side) {
        return homes.get(side).resolve("files");
    }

    @Override
    public void close() {
        servers.forEach(PeerServer::close);
    }
}
