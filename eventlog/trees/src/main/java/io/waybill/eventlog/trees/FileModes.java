package io.waybill.eventlog.trees;

import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Reads and sets the permissions and owners of files. No method is for symbolic links, which have no permissions. */
public final class FileModes {
    /** The set-id and sticky bits. */
    public static final int SPECIAL = 07000;

    /** On a folder, this bit gives the folder's group to the files that are created in it. */
    public static final int SET_GROUP = 02000;

    /** Creates a file that only its owner may read and write. */
    public static final FileAttribute<?> OWNER_ONLY = atMost(0600);

    private static final int PRIVATE = 0700;

    /** Caches which disks keep permissions. Each is probed only once, because a probe wakes whoever watches the folder. */
    private static final Map<Object, Boolean> KEPT_BY_DEVICE = new ConcurrentHashMap<>();

    private FileModes() {}

    public static int of(Path file) throws IOException {
        return (Integer) Files.getAttribute(file, "unix:mode") & (SPECIAL | PermissionBits.ALL);
    }

    public static int bitsOf(Set<PosixFilePermission> permissions) {
        return permissions.stream().mapToInt(FileModes::bitOf).sum();
    }

    /** Returns the attribute that creates a file with these permissions, less the umask. */
    public static FileAttribute<Set<PosixFilePermission>> atMost(int bits) {
        return PosixFilePermissions.asFileAttribute(Stream.of(PosixFilePermission.values())
                .filter(permission -> (bits & bitOf(permission)) != 0)
                .collect(Collectors.toSet()));
    }

    private static int bitOf(PosixFilePermission permission) {
        return switch (permission) {
            case OWNER_READ -> 0400;
            case OWNER_WRITE -> 0200;
            case OWNER_EXECUTE -> 0100;
            case GROUP_READ -> 0040;
            case GROUP_WRITE -> 0020;
            case GROUP_EXECUTE -> 0010;
            case OTHERS_READ -> 0004;
            case OTHERS_WRITE -> 0002;
            case OTHERS_EXECUTE -> 0001;
        };
    }

    /** Returns the bits that this process withholds from the files that it creates. */
    public static int umask() throws IOException {
        Path probe = Files.createTempDirectory("waybill-", atMost(PermissionBits.ALL));
        try {
            return ~of(probe) & PermissionBits.ALL;
        } finally {
            Files.delete(probe);
        }
    }

    /** Sets a file's mode. A disk without permissions refuses even the file's owner, and that refusal is ignored. */
    public static void set(Path file, int mode) throws IOException {
        try {
            if (of(file) != mode) {
                Files.setAttribute(file, "unix:mode", mode);
            }
        } catch (FileSystemException e) {
            // The JDK gives the cause only as the C library's text, which follows the locale. So the disk is tried.
            if (e instanceof NoSuchFileException
                    || KEPT_BY_DEVICE.computeIfAbsent(
                            Files.getAttribute(file, "unix:dev"), device -> areKeptIn(file.resolveSibling("")))) {
                throw e;
            }
        }
    }

    /** Sets the nine permission bits, and leaves the set-id and sticky bits. */
    public static void setPermissions(Path file, int bits) throws IOException {
        set(file, (of(file) & SPECIAL) | bits);
    }

    /** Makes a folder if need be, and lets nobody else into it. A folder that belongs to somebody else stays as it is. */
    public static Path privateFolder(Path folder) throws IOException {
        Files.createDirectories(folder);
        tryToSet(folder, "unix:mode", (of(folder) & SPECIAL) | PRIVATE);
        return folder;
    }

    /** Makes an empty file that only its owner can read, from its first moment. It fails if the file exists. */
    public static Path privateFile(Path file) throws IOException {
        return Files.createFile(file, OWNER_ONLY);
    }

    /** Whether the folder's disk keeps permissions, which FAT does not. If that cannot be probed, the answer is yes. */
    public static boolean areKeptIn(Path folder) {
        try {
            Path probe = Files.createTempDirectory(folder, ".waybill-");
            try {
                return tryToSet(probe, "unix:mode", 0751) && (of(probe) & PermissionBits.ALL) == 0751;
            } finally {
                Files.delete(probe);
            }
        } catch (IOException cannotTry) {
            return true;
        }
    }

    /** Copies a file's owner, group, special bits and user attributes to its replacement, as far as this user may. */
    public static void copyToReplacement(Path old, Path fresh, int bits) throws IOException {
        boolean owner = copy("unix:uid", old, fresh);
        boolean group = copy("unix:gid", old, fresh);
        try {
            Files.readAttributes(old, "user:*").forEach((name, value) -> tryToSet(fresh, "user:" + name, value));
        } catch (IOException | UnsupportedOperationException none) {
            // This disk keeps no such attributes.
        }
        // What was meant for one group must not go to another.
        set(fresh, (owner && group ? of(old) & SPECIAL : 0) | (group ? bits : bits & ~0070));
    }

    /** Gives a file that was written elsewhere the group that it would have got in that folder. */
    public static void inheritGroup(Path folder, Path fresh) throws IOException {
        if ((of(folder) & SET_GROUP) != 0) {
            copy("unix:gid", folder, fresh);
        }
    }

    private static boolean copy(String attribute, Path from, Path to) throws IOException {
        Object value = Files.getAttribute(from, attribute);
        return value.equals(Files.getAttribute(to, attribute)) || tryToSet(to, attribute, value);
    }

    private static boolean tryToSet(Path file, String attribute, Object value) {
        try {
            Files.setAttribute(file, attribute, value);
            return true;
        } catch (IOException refused) {
            return false;
        }
    }
}
