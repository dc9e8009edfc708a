package io.waybill.webdav;

import javax.xml.namespace.QName;

/** Writes XML in which the prefix D stands for the namespace DAV: and there is no default namespace. */
final class XmlMarkup {
    static final String DAV = "DAV:";

    private XmlMarkup() {}

    static String start(String root) {
        return "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<D:" + root + " xmlns:D=\"DAV:\">";
    }

    static String end(String root) {
        return "</D:" + root + ">\n";
    }

    static String document(String root, String content) {
        return start(root) + content + end(root);
    }

    static String element(String name, String content) {
        return content.isEmpty() ? "<D:" + name + "/>" : "<D:" + name + ">" + content + "</D:" + name + ">";
    }

    static String element(QName name, String content) {
        if (name.getNamespaceURI().equals(DAV)) {
            return element(name.getLocalPart(), content);
        }
        return "<" + name.getLocalPart() + " xmlns=\"" + text(name.getNamespaceURI()) + "\">" + content + "</"
                + name.getLocalPart() + ">";
    }

    /** Escapes text for an element or a quoted attribute, in XML or HTML. Characters that XML forbids are replaced. */
    static String text(String text) {
        StringBuilder safe = new StringBuilder(text.length());
        text.codePoints().forEach(point -> {
            if ("&<>\"'\t\n\r".indexOf(point) >= 0) {
                safe.append("&#").append(point).append(';');
            } else {
                boolean allowed = point >= ' '
                        && point != 0xFFFE
                        && point != 0xFFFF
                        && Character.getType(point) != Character.SURROGATE;
                safe.appendCodePoint(allowed ? point : 0xFFFD);
            }
        });
        return safe.toString();
    }
}
