/** The object hub, as connectors see it. */
@NullMarked
package io.waybill.hub;

import org.jspecify.annotations.NullMarked;
