/** The rules of membership, as pure functions. Start at the rulebook. */
@NullMarked
package io.waybill.cluster.rules;

import org.jspecify.annotations.NullMarked;
