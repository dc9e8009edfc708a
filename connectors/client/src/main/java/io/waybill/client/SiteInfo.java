package io.waybill.client;

import java.util.List;

/** Describes what another site may do at this one, or what a tag gives to its sites. */
public interface SiteInfo {
    /** Returns a site's name, or {@code tag:NAME}. */
    String name();

    List<String> tags();

    /** Returns privileges such as {@code write:spool:reports/{site}}. A site's include those of its tags, and its default ones. */
    List<String> rights();

    /** Returns the privileges on whose names the default rights have been denied. */
    List<String> exceptions();
}
