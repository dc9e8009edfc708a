/** Replicas, and where they get their content. Not API. */
@NullMarked
package io.waybill.replica.internal;

import org.jspecify.annotations.NullMarked;
