/** The commands of the object hub. */
@NullMarked
package io.waybill.ops.cli.hub;

import org.jspecify.annotations.NullMarked;
