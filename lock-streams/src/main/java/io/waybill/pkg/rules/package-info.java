/** The rules of the package service, as pure functions. Start at {@code PackageRulebook}. */
@NullMarked
package io.waybill.pkg.rules;

import org.jspecify.annotations.NullMarked;
