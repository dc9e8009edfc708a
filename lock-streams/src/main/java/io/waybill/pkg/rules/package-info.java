/** The rules of packages, as pure functions. Start at the rulebook. */
@NullMarked
package io.waybill.pkg.rules;

import org.jspecify.annotations.NullMarked;
