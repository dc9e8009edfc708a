/** The plugin's workings. Not API. */
@NullMarked
package io.waybill.ece.internal;

import org.jspecify.annotations.NullMarked;
