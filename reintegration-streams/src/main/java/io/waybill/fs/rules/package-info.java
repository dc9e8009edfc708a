/** The rules of folders, as pure functions. Start at the rulebook. */
@NullMarked
package io.waybill.fs.rules;

import org.jspecify.annotations.NullMarked;
