/** Holds the links between sites, which carry spooled messages, calls and chunks over one connection for each pair. */
@NullMarked
package io.waybill.longhaul;

import org.jspecify.annotations.NullMarked;
