/** Packages: one holder edits at a time, and every replica switches to a new version whole. Start at the rules. */
@NullMarked
package io.waybill.pkg;

import org.jspecify.annotations.NullMarked;
