/** The rules of the membership service, as pure functions. Start at {@code ClusterRulebook}. */
@NullMarked
package io.waybill.cluster.rules;

import org.jspecify.annotations.NullMarked;
