/** {@link io.waybill.imip.Mid} lets a program ask for objects, and serve them. */
@NullMarked
package io.waybill.imip;

import org.jspecify.annotations.NullMarked;
