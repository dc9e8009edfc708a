/** The workers and other parts of the package service that wait, keep time or talk to a peer. They run on any host. */
@NullMarked
package io.waybill.pkg.live;

import org.jspecify.annotations.NullMarked;
