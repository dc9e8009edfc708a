package io.waybill.webdav;

import io.waybill.avro.fs.DeadProperty;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import javax.xml.XMLConstants;
import javax.xml.namespace.QName;
import javax.xml.parsers.DocumentBuilder;
import javax.xml.parsers.DocumentBuilderFactory;
import javax.xml.parsers.ParserConfigurationException;
import org.w3c.dom.Document;
import org.w3c.dom.Element;
import org.w3c.dom.Node;
import org.w3c.dom.ls.DOMImplementationLS;
import org.w3c.dom.ls.LSSerializer;
import org.xml.sax.SAXException;
import org.xml.sax.helpers.DefaultHandler;

/** Parses PROPFIND, PROPPATCH and LOCK bodies. A DOCTYPE is refused, so there are no entities and nothing is fetched. */
final class XmlBodies {
    static final int MAX_PROPERTIES = 256;
    static final int MAX_DEPTH = 64;

    /** Namespaces are written out in each stored value, which can make it far longer than it was in the request. */
    private static final int MAX_VALUE_CHARS = 4 * RequestBody.MAX_WHOLE_BYTES;

    /**
     * What a PROPFIND asks for.
     *
     * @param all whether it wants every property, besides those that it names
     */
    record Propfind(boolean all, boolean values, List<QName> names) {}

    /** The changes of a PROPPATCH in order, and the text that each property was last set to. */
    record PropertyUpdate(List<DeadProperty> changes, Map<QName, String> texts) {}

    record LockInfo(boolean exclusive, String owner) {}

    private XmlBodies() {}

    static Propfind propfind(byte[] body) {
        if (body.length == 0) {
            return new Propfind(true, true, List.of());
        }
        Element root = parse(body, "propfind");
        List<Element> selectors = children(root, "prop", "allprop", "propname");
        require(selectors.size() == 1, "a propfind has one of prop, allprop and propname");
        boolean named = is(selectors.get(0), "prop");
        return new Propfind(
                !named,
                !is(selectors.get(0), "propname"),
                properties(named ? selectors : children(root, "include")).stream()
                        .map(XmlBodies::nameOf)
                        .distinct()
                        .toList());
    }

    static PropertyUpdate propertyUpdate(byte[] body) {
        List<Element> properties = properties(children(parse(body, "propertyupdate"), "set", "remove").stream()
                .flatMap(instruction -> children(instruction, "prop").stream())
                .toList());
        require(!properties.isEmpty(), "a propertyupdate sets or removes at least one property");
        List<DeadProperty> changes = new ArrayList<>();
        Map<QName, String> texts = new HashMap<>();
        int chars = 0;
        for (Element property : properties) {
            QName name = nameOf(property);
            String xml = is(property.getParentNode().getParentNode(), "set") ? serialize(property) : null;
            chars += xml == null ? 0 : xml.length();
            if (chars > MAX_VALUE_CHARS) {
                throw DavProblems.BODY_TOO_LARGE.exception(
                        "with their namespaces, the values have over %d characters", MAX_VALUE_CHARS);
            }
            changes.add(new DeadProperty(name.getNamespaceURI(), name.getLocalPart(), xml));
            if (xml != null) {
                texts.put(name, property.getTextContent().strip());
            }
        }
        return new PropertyUpdate(changes, texts);
    }

    static LockInfo lockInfo(byte[] body) {
        Element root = parse(body, "lockinfo");
        List<Element> scopes = children(root, "lockscope").stream()
                .flatMap(scope -> children(scope, "exclusive", "shared").stream())
                .toList();
        require(
                scopes.size() == 1
                        && children(root, "locktype").stream()
                                .anyMatch(type -> !children(type, "write").isEmpty()),
                "a lockinfo has a lockscope, exclusive or shared, and the locktype write");
        return new LockInfo(
                is(scopes.get(0), "exclusive"),
                children(root, "owner").stream()
                        .findFirst()
                        .map(XmlBodies::serialize)
                        .orElse(""));
    }

    private static Element parse(byte[] body, String rootName) {

        Document document;
        try {
            DocumentBuilderFactory factory = DocumentBuilderFactory.newDefaultNSInstance();
            factory.setFeature(XMLConstants.FEATURE_SECURE_PROCESSING, true);
            factory.setFeature("http://apache.org/xml/features/disallow-doctype-decl", true);
            factory.setAttribute("jdk.xml.maxElementDepth", MAX_DEPTH);
            factory.setIgnoringComments(true);
            factory.setCoalescing(true);
            DocumentBuilder parser = factory.newDocumentBuilder();
            parser.setErrorHandler(new DefaultHandler());
            document = parser.parse(new ByteArrayInputStream(body));
        } catch (SAXException | IOException malformed) {
            throw DavProblems.BAD_XML.exception(
                    "the body cannot be read as XML: %s", String.valueOf(malformed.getMessage()));
        } catch (ParserConfigurationException e) {
            throw new IllegalStateException("the JDK's parser has these features", e);
        }
        // XML 1.1 allows characters that no response could carry.
        require(document.getXmlVersion().equals("1.0"), "the body must be XML 1.0");
        require(
                is(document.getDocumentElement(), rootName),
                "the body must be a " + rootName + " of the namespace DAV:");
        return document.getDocumentElement();
    }

    /** Serializes an element so that it means the same in any document without a default namespace. */
    private static String serialize(Element element) {
        for (Node above = element; above instanceof Element holder; above = above.getParentNode()) {
            if (holder.hasAttributeNS(XMLConstants.XML_NS_URI, "lang")) {
                element.setAttributeNS(
                        XMLConstants.XML_NS_URI, "xml:lang", holder.getAttributeNS(XMLConstants.XML_NS_URI, "lang"));
                break;
            }
        }
        LSSerializer writer =
                ((DOMImplementationLS) element.getOwnerDocument().getImplementation()).createLSSerializer();
        writer.getDomConfig().setParameter("xml-declaration", false);
        return writer.writeToString(element);
    }

    private static List<Element> properties(List<Element> holders) {
        List<Element> properties =
                holders.stream().flatMap(XmlBodies::elementsIn).toList();
        require(properties.size() <= MAX_PROPERTIES, "a request names up to " + MAX_PROPERTIES + " properties");
        // The parser lets a name start with a colon, and these two namespaces can be given to no other prefix.
        require(
                properties.stream()
                        .map(XmlBodies::nameOf)
                        .noneMatch(name -> name.getLocalPart().contains(":")
                                || List.of(XMLConstants.XML_NS_URI, XMLConstants.XMLNS_ATTRIBUTE_NS_URI)
                                        .contains(name.getNamespaceURI())),
                "a property's name has no colon, and is in none of XML's own namespaces");
        return properties;
    }

    /** Returns the child elements with the given names in DAV:. Other elements are ignored, as the protocol requires. */
    private static List<Element> children(Element parent, String... names) {
        return elementsIn(parent)
                .filter(child -> Stream.of(names).anyMatch(name -> is(child, name)))
                .toList();
    }

    private static Stream<Element> elementsIn(Element parent) {
        return Stream.iterate(parent.getFirstChild(), Objects::nonNull, Node::getNextSibling)
                .filter(Element.class::isInstance)
                .map(Element.class::cast);
    }

    private static boolean is(Node node, String name) {
        return nameOf(node).equals(new QName(XmlMarkup.DAV, name));
    }

    private static QName nameOf(Node node) {
        return new QName(node.getNamespaceURI(), node.getLocalName());
    }

    private static void require(boolean valid, String rule) {
        if (!valid) {
            throw DavProblems.BAD_XML.exception("%s", rule);
        }
    }
}
