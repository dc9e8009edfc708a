package io.waybill.ops.lab.rig;

import io.waybill.ops.process.NodePlayground;
import java.io.Closeable;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import jnr.ffi.LastError;
import jnr.ffi.LibraryLoader;

/**
 * A disk whose power can be cut: an ext4 image on a loop device. A cut keeps what the file system had handed to the
 * device, and loses the page cache. No sector is torn, and no write is reordered.
 */
public final class LoopDisk implements Closeable {

    private static final int READ_ONLY = 0;
    private static final long EXT4_IOC_SHUTDOWN = 0x8004587DL;

    /** EXT4_GOING_FLAGS_NOLOGFLUSH: neither data nor journal is written first. */
    private static final int WITHOUT_FLUSH = 2;

    private final Path image;
    private final Path folder;
    private boolean mounted;
    private boolean closed;

    /** The calls of the C library for which Java has none. It is public for the code that JNR generates. */
    public interface Libc {
        int open(String path, int flags);

        int ioctl(int descriptor, long request, int[] argument);

        int close(int descriptor);
    }

    /** Makes a sparse image beside the folder, and mounts nothing yet. */
    private LoopDisk(Path folder, long bytes) throws IOException {
        this.folder = Files.createDirectories(folder);
        image = folder.resolveSibling(folder.getFileName() + ".img");
        try (RandomAccessFile file = new RandomAccessFile(image.toFile(), "rw")) {
            file.setLength(bytes);
        }
        SystemTools.run(
                "mkfs.ext4",
                "-q",
                "-m",
                "0",
                "-E",
                "lazy_itable_init=1,lazy_journal_init=1,nodiscard",
                image.toString());
    }

    /** A mounted disk of 8 GiB, which the playground unmounts. */
    public static LoopDisk mount(NodePlayground playground, String name) throws IOException {
        return mount(playground, name, 8L << 30);
    }

    public static LoopDisk mount(NodePlayground playground, String name, long bytes) throws IOException {
        // A signal closes the playground, and must not find a disk half made.
        synchronized (playground) {
            LoopDisk disk = new LoopDisk(playground.folder().resolve(name), bytes);
            playground.keep(disk);
            disk.powerOn();
            return disk;
        }
    }

    public static Optional<String> missingPrerequisite() {
        if (!System.getProperty("os.name").equals("Linux")
                || !System.getProperty("user.name").equals("root")) {
            return Optional.of("root on Linux");
        }
        if (SystemTools.find("mkfs.ext4").isEmpty()) {
            return Optional.of("mkfs.ext4, from e2fsprogs");
        }
        try {
            SystemTools.run("losetup", "--find");
            return Optional.empty();
        } catch (IOException e) {
            return Optional.of("a free loop device");
        }
    }

    public Path folder() {
        return folder;
    }

    /** Simulates a power cut. Nothing reaches the image afterwards, and every use of the folder fails. */
    public synchronized void cutPower() throws IOException {
        // On a folder that is no mount point, the call would stop the machine's own file system.
        if (!mounted || Files.getAttribute(folder, "unix:dev").equals(Files.getAttribute(image, "unix:dev"))) {
            throw new IOException(image + " is not mounted at " + folder);
        }
        Libc libc = LibraryLoader.create(Libc.class).load("c");
        int descriptor = libc.open(folder.toString(), READ_ONLY);
        try {
            if (descriptor < 0 || libc.ioctl(descriptor, EXT4_IOC_SHUTDOWN, new int[] {WITHOUT_FLUSH}) != 0) {
                throw new IOException("cannot shut down %s: error %d"
                        .formatted(folder, LastError.getLastError(jnr.ffi.Runtime.getRuntime(libc))));
            }
        } finally {
            libc.close(descriptor);
        }
    }

    /** Mounts the image afresh, which replays its journal. Every process that used the folder must have ended. */
    public synchronized void powerOn() throws IOException {
        if (closed) {
            throw new IOException(image + " has been put away");
        }
        unmount();
        SystemTools.run("mount", "-o", "loop,noinit_itable", image.toString(), folder.toString());
        mounted = true;
    }

    private void unmount() throws IOException {
        if (mounted) {
            SystemTools.run("umount", folder.toString());
            mounted = false;
        }
    }

    /** The loop device is freed with the mount, or as soon as the last file on it is closed. */
    @Override
    public synchronized void close() throws IOException {
        closed = true;
        if (mounted) {
            SystemTools.run("umount", "--lazy", folder.toString());
            mounted = false;
        }
    }
}
