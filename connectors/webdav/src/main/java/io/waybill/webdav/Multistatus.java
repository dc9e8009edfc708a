package io.waybill.webdav;

import static io.waybill.webdav.XmlMarkup.element;
import static java.util.stream.Collectors.joining;

import io.netty.handler.codec.http.HttpResponseStatus;
import io.waybill.avro.fs.Checksums;
import io.waybill.avro.fs.DeadProperty;
import io.waybill.avro.fs.Resource;
import io.waybill.fs.rules.state.Inodes;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Stream;
import javax.xml.namespace.QName;

/** Writes the 207 Multi-Status body of a PROPFIND or a PROPPATCH, one resource at a time. */
record Multistatus(DavAddress address, XmlBodies.Propfind asked, Function<Resource, Checksums> checksums) {
    String describe(Resource resource) {
        Map<QName, String> present = new LinkedHashMap<>();
        LiveProperties.of(resource, address)
                .forEach((name, content) -> present.put(new QName(XmlMarkup.DAV, name), element(name, content)));
        resource.getProperties().stream()
                .filter(property -> LiveProperties.isStored(nameOf(property)))
                .forEach(property -> present.put(nameOf(property), property.getXml()));
        // The stored time is replaced, because the file or folder may have changed since Windows set it.
        present.computeIfPresent(
                LiveProperties.WINDOWS_TIME, (name, stored) -> element(name, HttpDates.modified(resource.getInode())));
        if (Inodes.isFile(resource.getInode()) && asked.names().contains(LiveProperties.CHECKSUMS)) {
            present.put(
                    LiveProperties.CHECKSUMS,
                    element(
                            LiveProperties.CHECKSUMS,
                            "<checksum>" + LiveProperties.spell(checksums.apply(resource)) + "</checksum>"));
        }
        String found = (asked.all()
                        ? present.keySet().stream()
                        : asked.names().stream().filter(present::containsKey))
                .map(name -> asked.values() ? present.get(name) : element(name, ""))
                .collect(joining());
        String absent = names(asked.names().stream().filter(name -> !present.containsKey(name)));
        return response(
                address.href(resource),
                (found.isEmpty() && !absent.isEmpty() ? "" : propstat(found, 200))
                        + (absent.isEmpty() ? "" : propstat(absent, 404)));
    }

    /** Writes a PROPPATCH's result. The picked changes get the status, and the others get 424 Failed Dependency. */
    static String ofPatch(String href, List<DeadProperty> changes, Predicate<DeadProperty> picked, int status) {
        List<QName> own = changes.stream()
                .filter(picked)
                .map(Multistatus::nameOf)
                .distinct()
                .toList();
        String others =
                names(changes.stream().map(Multistatus::nameOf).distinct().filter(name -> !own.contains(name)));
        return XmlMarkup.document(
                "multistatus",
                response(
                        href, propstat(names(own.stream()), status) + (others.isEmpty() ? "" : propstat(others, 424))));
    }

    private static String response(String href, String propstats) {
        return element("response", element("href", href) + propstats) + "\n";
    }

    private static String propstat(String properties, int status) {
        return element(
                "propstat",
                element("prop", properties)
                        + element("status", "HTTP/1.1 " + HttpResponseStatus.valueOf(status))
                        + (status == 403 ? element("error", element("cannot-modify-protected-property", "")) : ""));
    }

    private static String names(Stream<QName> names) {
        return names.map(name -> element(name, "")).collect(joining());
    }

    static QName nameOf(DeadProperty property) {
        return new QName(property.getSpace(), property.getName());
    }
}
