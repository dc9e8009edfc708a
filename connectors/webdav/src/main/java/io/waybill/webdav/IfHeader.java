package io.waybill.webdav;

import io.waybill.avro.fs.IfList;
import io.waybill.avro.fs.IfTerm;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;

/** Reads the If header of RFC 4918, section 10.4, in one pass. */
final class IfHeader {
    static final int MAX_TERMS = 64;

    private final String text;
    private int at;
    private int terms;

    private IfHeader(String text) {
        this.text = text;
    }

    /** An untagged list applies to {@code ownPath}. {@code paths} maps a tag's URL to its path, if it is in the fileset. */
    static List<IfList> parse(String text, String ownPath, Function<String, Optional<String>> paths) {
        IfHeader header = new IfHeader(text);
        List<IfList> lists = new ArrayList<>();
        String path = ownPath;
        do {
            if (header.take("<")) {
                path = paths.apply(header.upTo('>')).orElse(null);
            }
            lists.add(new IfList(path, header.list()));
        } while (header.hasMore());
        return lists;
    }

    private List<IfTerm> list() {
        require(take("("), "an opening parenthesis");
        List<IfTerm> list = new ArrayList<>();
        do {
            if (++terms > MAX_TERMS) {
                throw DavProblems.BAD_HEADER.exception("the If header has over %d conditions", MAX_TERMS);
            }
            boolean negated = take("Not");
            if (take("<")) {
                list.add(new IfTerm(negated, false, upTo('>')));
            } else {
                require(take("["), "a lock token in angle brackets, or an entity tag in square ones");
                list.add(new IfTerm(negated, true, entityTag()));
            }
        } while (!take(")"));
        return list;
    }

    /** Reads an entity tag, which may contain a bracket within its quotes. */
    private String entityTag() {
        String weak = take("W/") ? "W/" : "";
        if (!take("\"")) {
            return weak + upTo(']');
        }
        String tag = weak + '"' + upTo('"') + '"';
        require(take("]"), "a closing bracket");
        return tag;
    }

    private String upTo(char end) {
        int found = text.indexOf(end, at);
        require(found >= 0, "a " + end + " further on");
        String part = text.substring(at, found);
        at = found + 1;
        return part;
    }

    private boolean take(String word) {
        boolean there = hasMore() && text.regionMatches(true, at, word, 0, word.length());
        at += there ? word.length() : 0;
        return there;
    }

    private boolean hasMore() {
        while (at < text.length() && (text.charAt(at) == ' ' || text.charAt(at) == '\t')) {
            at++;
        }
        return at < text.length();
    }

    private void require(boolean found, String what) {
        if (!found) {
            throw DavProblems.BAD_HEADER.exception("the If header needs %s at character %d", what, at + 1);
        }
    }
}
