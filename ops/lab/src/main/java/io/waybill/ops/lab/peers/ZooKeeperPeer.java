package io.waybill.ops.lab.peers;

import io.waybill.eventlog.base.Endpoint;
import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.curator.framework.CuratorFramework;
import org.apache.curator.framework.CuratorFrameworkFactory;
import org.apache.curator.framework.recipes.locks.InterProcessMutex;
import org.apache.curator.retry.RetryNTimes;
import org.apache.zookeeper.CreateMode;
import org.apache.zookeeper.KeeperException;
import org.apache.zookeeper.ZooDefs;
import org.apache.zookeeper.ZooKeeper;
import org.apache.zookeeper.server.ZooKeeperServerMain;

/** Runs one ZooKeeper server, which flushes its log as it does by default, and a Curator client as a benchmark peer. */
public final class ZooKeeperPeer implements AutoCloseable {
    private final PeerServer server;
    private final CuratorFramework curator;

    public ZooKeeperPeer(NodePlayground playground) throws IOException {
        int port = NodeProcess.freePorts();
        Path home = Files.createDirectory(playground.folder().resolve("zookeeper"));
        Path settings = Files.write(
                home.resolve("zoo.cfg"),
                List.of(
                        "dataDir=" + home,
                        "clientPortAddress=" + Endpoint.LOOPBACK,
                        "clientPort=" + port,
                        "admin.enableServer=false"));
        server = new PeerServer(playground, home, port, PeerServer.java(ZooKeeperServerMain.class, settings));
        curator = CuratorFrameworkFactory.newClient(Endpoint.LOOPBACK + ":" + port, new RetryNTimes(3, 1000));
        curator.start();
    }

    /** Each call is the simplest possible lock: it creates an ephemeral node, and then deletes it. */
    public BenchLoad.Caller pipelined() throws IOException {
        AtomicLong names = new AtomicLong();
        ZooKeeper client = call(() -> curator.getZookeeperClient().getZooKeeper());
        return (body, done) -> {
            String name = "/lock" + names.incrementAndGet();
            client.create(
                    name,
                    new byte[0],
                    ZooDefs.Ids.OPEN_ACL_UNSAFE,
                    CreateMode.EPHEMERAL,
                    (created, path, none, made) -> client.delete(
                            name,
                            -1,
                            (deleted, same, nothing) -> done.accept(
                                    created == 0 && deleted == 0
                                            ? null
                                            : KeeperException.create(
                                                    KeeperException.Code.get(created != 0 ? created : deleted))),
                            null),
                    null);
        };
    }

    public BenchLoad.Caller mutex() {
        InterProcessMutex mutex = new InterProcessMutex(curator, "/mutex");
        return (body, done) -> {
            try {
                mutex.acquire();
                mutex.release();
                done.accept(null);
            } catch (Exception e) {
                done.accept(e);
            }
        };
    }

    @Override
    public void close() {
        curator.close();
        server.close();
    }

    private static <T> T call(Callable<T> step) throws IOException {
        try {
            return step.call();
        } catch (Exception e) {
            throw new IOException("ZooKeeper failed: " + e, e);
        }
    }
}
