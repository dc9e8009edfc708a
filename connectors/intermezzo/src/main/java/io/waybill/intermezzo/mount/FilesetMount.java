package io.waybill.intermezzo.mount;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.intermezzo.cache.CacheAgent;
import io.waybill.intermezzo.cache.CacheObserver;
import io.waybill.intermezzo.cache.ChangeSignal;
import io.waybill.intermezzo.cache.RemoteFileset;
import io.waybill.intermezzo.catalog.CacheCatalog;
import io.waybill.intermezzo.posix.CLibrary;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.util.concurrent.TimeUnit;

/** A fileset mounted through FUSE, with the agent that keeps its cache in step. */
public final class FilesetMount implements AutoCloseable {
    private static final Problem NO_FUSE = new Problem("NoFuse", RefusalKind.NOT_FOUND);
    private static final Problem MOUNT_FAILED = new Problem("MountFailed", RefusalKind.CONFLICT);
    private static final String ADVICE = "on Debian or Ubuntu, install libfuse2 and fuse3. fs sync works without";

    private final Path point;
    private final CacheAgent agent;
    private final MountVolume volume;
    private final FuseDevice device;

    /** The folder {@code caches} can serve several filesets, each in a subfolder of its own. */
    public FilesetMount(RemoteFileset remote, Path point, Path caches, long cacheBytes, CacheObserver observer)
            throws IOException {
        this.point = point.toAbsolutePath();
        if (!Files.exists(Path.of("/dev/fuse"))) {
            throw NO_FUSE.exception("this machine has no /dev/fuse; %s", ADVICE);
        }
        CacheCatalog catalog =
                new CacheCatalog(stateOf(caches, remote.fileset()), remote.fileset(), true, new SecureRandom());
        try {
            MountStore store = new MountStore(catalog, cacheBytes);
            ChangeSignal signal = new ChangeSignal();
            agent = new CacheAgent(remote, catalog, store, signal, observer);
            volume = new MountVolume(new MountNamespace(catalog, agent, signal), store);
            device = new FuseDevice(this.point, new FuseCalls(volume, Files.getFileStore(catalog.folder()), observer));
            preparePoint(caches);
        } catch (LinkageError e) {
            catalog.close();
            throw NO_FUSE.exception("libfuse 2 cannot be loaded; %s", ADVICE);
        } catch (IOException | RuntimeException e) {
            catalog.close();
            throw e;
        }
    }

    public static Path stateOf(Path caches, String fileset) {
        String digest = Chunks.hex(Chunks.refOf(Names.checkKey(fileset).getBytes(UTF_8)));
        return caches.resolve(digest.substring(0, 16));
    }

    /** Runs until the file system is unmounted or closed. The callback runs once files can be used. */
    public void run(Runnable ready) {
        agent.run(() -> {
            if (!device.mount()) {
                throw MOUNT_FAILED.exception(
                        "FUSE refused to mount %s; it needs fusermount and access to /dev/fuse: %s", point, ADVICE);
            }
            device.ended().thenRun(agent::stop);
            ready.run();
        });
    }

    @Override
    public synchronized void close() throws IOException {
        try (agent) {
            device.unmount();
            device.ended().completeOnTimeout(null, 2, TimeUnit.SECONDS).join();
            volume.releaseAll();
        }
    }

    /** Checks the mount point, after unmounting a dead mount that a killed process has left there. */
    private void preparePoint(Path caches) throws IOException {
        if (CLibrary.isDeadMount(point)) {
            new ProcessBuilder("fusermount", "-u", "-z", "--", point.toString())
                    .inheritIO()
                    .start()
                    .onExit()
                    .join();
        }
        if (!FileOperations.children(Files.createDirectories(point)).isEmpty()
                || caches.toRealPath().startsWith(point.toRealPath())) {
            throw MOUNT_FAILED.exception(
                    "%s has files in it, which a mount would hide; name an empty folder, outside the cache", point);
        }
    }
}
