/** The rules of the object hub, as pure functions. Start at the rulebook. */
@NullMarked
package io.waybill.hub.rules;

import org.jspecify.annotations.NullMarked;
