/** The package service's interface for connectors. */
@NullMarked
package io.waybill.pkg;

import org.jspecify.annotations.NullMarked;
