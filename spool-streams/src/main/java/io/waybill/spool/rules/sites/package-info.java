/** Holds the rules for messages that go to other sites, and for those that come from them. */
@NullMarked
package io.waybill.spool.rules.sites;

import org.jspecify.annotations.NullMarked;
