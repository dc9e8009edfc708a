/** The service of packages, as connectors see it. */
@NullMarked
package io.waybill.pkg;

import org.jspecify.annotations.NullMarked;
