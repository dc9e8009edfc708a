/** The keys of parents and children, and the invitations that introduce them. */
@NullMarked
package io.waybill.longhaul.keys;

import org.jspecify.annotations.NullMarked;
