/** Packages as folders: replicas, and shipping from and getting into a working folder. */
@NullMarked
package io.waybill.replica;

import org.jspecify.annotations.NullMarked;
