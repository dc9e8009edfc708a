package io.waybill.webdav;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Resource;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.state.Inodes;
import java.util.Iterator;

/** Renders a folder's members as a plain HTML page for a browser. */
final class HtmlListing {
    /** The page is ours, and has no script. A sandbox would keep its links from downloading. */
    private static final String POLICY = "default-src 'none'; frame-ancestors 'none'";

    private HtmlListing() {}

    static void send(DavAddress address, Resource folder, Iterator<Resource> members, DavResponse response) {
        String title = XmlMarkup.text("/"
                        + TreePaths.join(requireNonNullElse(address.fileset(), ""), folder.getPath())
                                .replaceFirst("/$", ""))
                + (address.time() == null ? "" : " at " + address.time());
        String up = address.fileset() == null
                ? ""
                : row(
                        folder.getPath().isEmpty()
                                ? address.base() + "/"
                                : address.href(TreePaths.parentOf(folder.getPath()), true),
                        "../",
                        "",
                        "");
        response.type("text/html; charset=utf-8")
                .header("Content-Security-Policy", POLICY)
                .list(
                        200,
                        """
                        <!doctype html>
                        <html lang="en">
                        <meta name="viewport" content="width=device-width">
                        <title>%s</title>
                        <h1>%s</h1>
                        <table cellpadding="4">
                        <tr><th align="left">Name</th><th align="right">Bytes</th><th align="left">Modified</th></tr>
                        %s""".formatted(title, title, up),
                        members,
                        member -> row(address, member),
                        "</table>\n</html>\n");
    }

    private static String row(DavAddress address, Resource member) {
        Inode inode = member.getInode();
        return Inodes.isFolder(inode)
                ? row(
                        address.href(member),
                        (inode.getName().isEmpty() ? member.getPath() : inode.getName()) + "/",
                        "",
                        "")
                : row(
                        address.href(member),
                        inode.getName(),
                        String.valueOf(inode.getContent().getSize()),
                        HttpDates.modified(inode));
    }

    private static String row(String href, String name, String size, String time) {
        return "<tr><td><a href=\"%s\">%s</a></td><td align=\"right\">%s</td><td>%s</td></tr>\n"
                .formatted(href, XmlMarkup.text(name), size, time);
    }
}
