package io.waybill.client;

import java.time.Instant;
import java.util.List;
import java.util.Optional;

/** Describes another site and what it may do at this one, or what a tag gives to its sites. */
public interface SiteInfo {
    /** Returns a site's name, or {@code tag:NAME}. */
    String name();

    List<String> tags();

    /** Returns privileges such as {@code write:spool:reports/{site}}. A site's include those of its tags, and its default ones. */
    List<String> rights();

    /** Returns the privileges on whose names the default rights have been denied. */
    List<String> exceptions();

    /** Returns what the site is to this one: {@code equal}, {@code child} or {@code parent}. A tag has no role. */
    Optional<String> role();

    /** Returns {@code invited}, {@code joined} or {@code retired}. A tag has no state. */
    Optional<String> state();

    /** Returns when the site's invitation expires, while that is unused. */
    Optional<Instant> expires();

    /** Returns where this site dials its parent. */
    List<String> addresses();

    boolean up();

    /** Returns since when the link has been up or down, unless it has never been up. */
    Optional<Instant> since();

    /** Returns when something last came from the site, by the link or in a file. */
    Optional<Instant> lastContact();

    /** Returns how many messages wait for the site. */
    long backlog();

    /** Returns why the link is down. */
    Optional<String> lastError();
}
