/** Holds the HTTP routes of the object hub. */
@NullMarked
package io.waybill.http.hub;

import org.jspecify.annotations.NullMarked;
