package io.waybill.longhaul.settings;

import io.netty.util.NetUtil;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.text.TextException;
import io.waybill.eventlog.text.TextReader;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Holds the content of the networks file, which lists each site with the hosts at which it can be reached. */
public record NetworksFile(Map<String, List<Endpoint>> sites) {
    private static final int MAX_WORDS = 100_000;
    private static final String HOST_NAME = "[\\p{Alnum}_]([\\p{Alnum}_.-]{0,251}\\p{Alnum})?\\.?";

    /** Line breaks count as spaces, so an entry may go on over several lines. */
    public static NetworksFile read(Path file) {
        Deque<TextReader.Line> words = new ArrayDeque<>();
        for (TextReader.Line line : TextReader.meaningfulLines(file)) {
            for (String word : line.text().replaceFirst("\\h*#.*", "").split("\\h+", -1)) {
                if (words.size() == MAX_WORDS) {
                    throw line.problem("a networks file has up to " + MAX_WORDS + " words");
                }
                words.add(new TextReader.Line(line.source(), line.number(), word));
            }
        }
        if (words.isEmpty()) {
            throw new TextException(file + " is empty; it needs the default port, then a line for each site");
        }
        TextReader.Line first = words.remove();
        int defaultPort = port(first, first.text());
        if (defaultPort == 0) {
            throw first.problem("the default port cannot be 0");
        }
        Map<String, List<Endpoint>> sites = new LinkedHashMap<>();
        while (!words.isEmpty()) {
            TextReader.Line name = words.remove();
            if (sites.put(siteName(name), contacts(name, words, defaultPort)) != null) {
                throw name.problem(name.text() + " is listed twice");
            }
        }
        return new NetworksFile(sites);
    }

    public SiteNames seenFrom(String own) {
        return new SiteNames(
                own, sites.keySet().stream().filter(site -> !site.equals(own)).toList());
    }

    public List<Endpoint> contactsOf(String site) {
        return sites.getOrDefault(site, List.of());
    }

    private static String siteName(TextReader.Line word) {
        try {
            return SiteNames.check(word.text());
        } catch (RefusedException e) {
            throw word.problem(e.refusal().getMessage());
        }
    }

    private static List<Endpoint> contacts(TextReader.Line site, Deque<TextReader.Line> words, int defaultPort) {
        List<Endpoint> contacts = new ArrayList<>();
        for (TextReader.Line word = words.poll(); word != null; word = words.poll()) {
            if (word.text().equals("0")) {
                return List.copyOf(contacts);
            }
            contacts.add(contact(site.text(), word, defaultPort));
        }
        throw site.problem("the hosts of " + site.text() + " must end with 0");
    }

    private static Endpoint contact(String site, TextReader.Line word, int defaultPort) {
        String text = word.text();
        if (!text.matches("[NA]:[^/]+/[^/]+")) {
            throw word.problem(
                    "expected N:name/port, A:address/port or the 0 that ends the hosts of %s, and found \"%s\""
                            .formatted(site, text));
        }
        String host = text.substring(2, text.indexOf('/'));
        boolean named = text.startsWith("N");
        if (named ? !host.matches(HOST_NAME) : NetUtil.createByteArrayFromIpAddressString(host) == null) {
            throw word.problem(
                    "\"%s\" is not %s".formatted(host, named ? "a host's name" : "an IP address; a name takes N:"));
        }
        int port = port(word, text.substring(text.indexOf('/') + 1));
        return new Endpoint(host.replaceAll("[\\[\\]]", ""), port == 0 ? defaultPort : port);
    }

    private static int port(TextReader.Line word, String text) {
        if (!text.matches("\\d{1,5}") || Integer.parseInt(text) > Endpoint.MAX_PORT) {
            throw word.problem("expected a port up to %d, and found \"%s\"".formatted(Endpoint.MAX_PORT, text));
        }
        return Integer.parseInt(text);
    }
}
