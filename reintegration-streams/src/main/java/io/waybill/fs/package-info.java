/** The service of folders, as connectors see it. */
@NullMarked
package io.waybill.fs;

import org.jspecify.annotations.NullMarked;
