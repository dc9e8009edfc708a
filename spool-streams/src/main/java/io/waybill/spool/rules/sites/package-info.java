/** The rules of messages that go to other sites, and of those that come from them. */
@NullMarked
package io.waybill.spool.rules.sites;

import org.jspecify.annotations.NullMarked;
