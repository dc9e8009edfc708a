/** Lines that really are bad, in a network namespace, and what is measured on them. */
@NullMarked
package io.waybill.ops.lab.line;

import org.jspecify.annotations.NullMarked;
