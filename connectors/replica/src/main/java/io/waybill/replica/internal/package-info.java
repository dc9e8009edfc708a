/** Holds replicas and their sources of content. The package is not part of the API. */
@NullMarked
package io.waybill.replica.internal;

import org.jspecify.annotations.NullMarked;
