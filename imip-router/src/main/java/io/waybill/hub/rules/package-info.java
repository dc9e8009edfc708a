/** The rules of the hub service, as pure functions. Start at {@code HubRulebook}. */
@NullMarked
package io.waybill.hub.rules;

import org.jspecify.annotations.NullMarked;
