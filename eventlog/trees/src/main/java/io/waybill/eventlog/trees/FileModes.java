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

/** Permissions and owners on disk. None of it is for symbolic links, which have no permissions. */
public final class FileModes {
    /** The set-id and sticky bits. */
    public static final int SPECIAL = 07000;

    /** On a folder, it gives its group to what is made in it. */
    public static final int SET_GROUP = 02000;

    /** For a file that only its owner may read. */
    public static final FileAttribute<?> OWNER_ONLY = atMost(0600);

    private static final int PRIVATE = 0700;

    /** A probe stirs whoever watches that folder, so each disk gets one. */
    private static final Map<Object, Boolean> KEPT_BY_DEVICE = new ConcurrentHashMap<>();

    private FileModes() {}

    public static int of(Path file) throws IOException {
        return (Integer) Files.getAttribute(file, "unix:mode") & (SPECIAL | Permissions.ALL);
    }

    public static int bitsOf(Set<PosixFilePermission> permissions) {
        return permissions.stream().mapToInt(FileModes::bitOf).sum();
    }

    /** For what is being made. The umask takes its bits from these. */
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

    /** The bits that this process withholds from what it makes. */
    public static int umask() throws IOException {
        Path probe = Files.createTempDirectory("waybill-", atMost(Permissions.ALL));
        try {
            return ~of(probe) & Permissions.ALL;
        } finally {
            Files.delete(probe);
        }
    }

    /** A disk that has no permissions refuses even a file's owner, and that is no failure. */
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

    /** Sets the nine bits, and leaves the others. */
    public static void setPermissions(Path file, int bits) throws IOException {
        set(file, (of(file) & SPECIAL) | bits);
    }

    /** Makes a folder if need be, and lets nobody else into it. One that belongs to somebody else stays as it is. */
    public static Path privateFolder(Path folder) throws IOException {
        Files.createDirectories(folder);
        tryToSet(folder, "unix:mode", (of(folder) & SPECIAL) | PRIVATE);
        return folder;
    }

    /** Makes an empty file that only its owner can read, from its first moment. It fails if the file exists. */
    public static Path privateFile(Path file) throws IOException {
        return Files.createFile(file, OWNER_ONLY);
    }

    /** Whether that disk has permissions, as FAT has not. Where it cannot be tried, it is taken to. */
    public static boolean areKeptIn(Path folder) {
        try {
            Path probe = Files.createTempDirectory(folder, ".waybill-");
            try {
                return tryToSet(probe, "unix:mode", 0751) && (of(probe) & Permissions.ALL) == 0751;
            } finally {
                Files.delete(probe);
            }
        } catch (IOException cannotTry) {
            return true;
        }
    }

    /** Gives a file that will replace another that one's owner, group, special bits and user attributes, as far as this user may. */
    public static void succeed(Path old, Path fresh, int bits) throws IOException {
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
    public static void enter(Path folder, Path fresh) throws IOException {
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
