package io.waybill.webdav;

import static io.waybill.webdav.XmlMarkup.element;
import static java.util.Objects.requireNonNullElse;
import static java.util.stream.Collectors.joining;

import io.vertx.core.http.MimeMapping;
import io.waybill.avro.fs.ActiveLock;
import io.waybill.avro.fs.Checksums;
import io.waybill.avro.fs.DeadProperty;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Resource;
import io.waybill.avro.fs.WriteLock;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.http.HttpResponses;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import javax.xml.namespace.QName;

/** Renders WebDAV's live properties, which the server derives from the file or folder itself. */
final class LiveProperties {
    /** Windows sets a file's modification time through this property. */
    static final QName WINDOWS_TIME = new QName("urn:schemas-microsoft-com:", "Win32LastModifiedTime");

    /** ownCloud clients set a file's modification time through this property. */
    static final QName OWNCLOUD_TIME = new QName(XmlMarkup.DAV, "lastmodified");

    /** This property is computed only for a request that asks for it by name. */
    static final QName CHECKSUMS = new QName("http://owncloud.org/ns", "checksums");

    private static final Set<String> PROTECTED = Set.of(
            "resourcetype",
            "getlastmodified",
            "getcontentlength",
            "getcontenttype",
            "getetag",
            "supportedlock",
            "lockdiscovery");
    private static final String WRITE = element("locktype", element("write", ""));
    private static final String SUPPORTED_LOCKS =
            element("lockentry", scope(true) + WRITE) + element("lockentry", scope(false) + WRITE);

    private LiveProperties() {}

    static boolean isProtected(DeadProperty property) {
        return property.getSpace().equals(XmlMarkup.DAV) && PROTECTED.contains(property.getName());
    }

    /** Returns whether a value that a client sets is stored. The two exceptions would go stale with the next edit. */
    static boolean isStored(QName name) {
        return !name.equals(OWNCLOUD_TIME) && !name.equals(CHECKSUMS);
    }

    static String spell(Checksums checksums) {
        return "SHA1:" + checksums.getSha1() + " MD5:" + checksums.getMd5();
    }

    /** Returns the XML content of each live property, by its name in the namespace DAV:. */
    static Map<String, String> of(Resource resource, DavAddress address) {
        Inode inode = resource.getInode();
        Map<String, String> properties = new LinkedHashMap<>();
        properties.put("resourcetype", Inodes.isFolder(inode) ? element("collection", "") : "");
        properties.put("getlastmodified", HttpDates.modified(inode));
        if (Inodes.isFile(inode)) {
            properties.put("getcontentlength", String.valueOf(inode.getContent().getSize()));
            properties.put("getcontenttype", contentType(inode));
        }
        if (resource.getTag() != null) {
            properties.put("getetag", resource.getTag());
        }
        properties.put("supportedlock", address.time() == null ? SUPPORTED_LOCKS : "");
        properties.put(
                "lockdiscovery",
                resource.getLocks().stream()
                        .map(lock -> activeLock(lock, address))
                        .collect(joining()));
        return properties;
    }

    /** Guesses the content type from the file's name, because a fileset stores none. */
    static String contentType(Inode file) {
        return requireNonNullElse(
                MimeMapping.mimeTypeForFilename(file.getName().toLowerCase(Locale.ROOT)), HttpResponses.BYTES);
    }

    static String activeLock(ActiveLock active, DavAddress address) {
        WriteLock lock = active.getLock();
        return element(
                "activelock",
                WRITE
                        + scope(lock.getExclusive())
                        + element("depth", lock.getDeep() ? "infinity" : "0")
                        + lock.getOwner()
                        + element("timeout", "Second-" + active.getSecondsLeft())
                        + element("locktoken", element("href", lock.getToken()))
                        + element("lockroot", element("href", address.href(lock.getPath(), lock.getFolder()))));
    }

    private static String scope(boolean exclusive) {
        return element("lockscope", element(exclusive ? "exclusive" : "shared", ""));
    }
}
